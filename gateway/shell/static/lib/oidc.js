// The authorization code flow with PKCE. The gateway redeems the code, so the issuer needs no CORS.
import { api, ApiError, endToken, postAnonymously, randomText, withQuery } from "./api.js";
import { storageKey } from "./base.js";
import { ROOT } from "./router.js";
import { session } from "./session.js";
import { t } from "./texts.js";

export const CALLBACK = "/-/signed-in";

const KEY = storageKey("oidc");
const redirectUri = () => location.origin + ROOT + CALLBACK;

/** @param {{client_id: string, scope: string}} client */
export async function beginSignIn(client, asksForRenewal = true) {
  const { authorization_endpoint, renewal } = await api.get("/api/auth/oidc");
  const fallback = asksForRenewal && renewal.scope ? client : null;
  const [state, verifier] = [randomText(), randomText(32)];
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  const base64 = btoa(String.fromCharCode(...new Uint8Array(digest)));
  const back = location.pathname + location.search;
  sessionStorage.setItem(KEY, JSON.stringify({ state, verifier, back, fallback }));
  location.assign(
    withQuery(authorization_endpoint, {
      ...client,
      ...(asksForRenewal ? renewal : {}),
      state,
      response_type: "code",
      redirect_uri: redirectUri(),
      code_challenge: base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""),
      code_challenge_method: "S256",
    }),
  );
}

export async function finishSignIn() {
  const answer = new URLSearchParams(location.search);
  const begun = JSON.parse(sessionStorage.getItem(KEY) ?? "null");
  sessionStorage.removeItem(KEY);
  history.replaceState(null, "", begun?.back ?? `${ROOT}/`);
  if (!begun || answer.get("state") !== begun.state) {
    throw new ApiError(400, { code: "STATE", message: t("That sign-in was not begun here.") });
  }
  // An issuer may offer refresh tokens, but not to this client.
  if (answer.get("error") === "invalid_scope" && begun.fallback)
    return beginSignIn(begun.fallback, false).then(() => new Promise(() => {}));
  if (answer.has("error")) {
    const message = t("The identity provider refused: {reason}", {
      reason: answer.get("error_description") ?? answer.get("error"),
    });
    throw new ApiError(400, { code: "REFUSED", message });
  }
  const grant = { code: answer.get("code"), code_verifier: begun.verifier };
  session.remember(
    await postAnonymously("/api/auth/oidc", { ...grant, redirect_uri: redirectUri() }),
  );
}

/** The other tabs of this browser, each of which keeps its own copy of the token. */
const tabs = new BroadcastChannel(storageKey("signed-out"));
tabs.onmessage = (/** @type {MessageEvent} */ { data }) => {
  const reason = new ApiError(401, {
    code: "UNAUTHORIZED",
    message: t("You signed out in another tab."),
  });
  if (session.token && data === session.me.subject_id) endSession(reason).catch(() => {});
};

/**
 * Ends it here at once, and then at the gateway. Resolves to where the issuer ends its own session.
 * @param {ApiError} [reason]
 */
async function endSession(reason) {
  const [{ token, renewal }, { local }] = [session, session.me];
  session.end(reason);
  if (local) await endToken(token);
  if (!renewal) return null;
  return (await postAnonymously("/api/auth/signout", { handle: renewal.handle })).end_session_url;
}

export async function signOut() {
  tabs.postMessage(session.me.subject_id);
  const url = await endSession();
  if (url) location.assign(url);
}
