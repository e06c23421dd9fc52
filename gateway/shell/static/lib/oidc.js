// The authorization code flow with PKCE. The gateway redeems the code, so the issuer needs no CORS.
import { api, ApiError, randomText, withQuery } from "./api.js";
import { ROOT } from "./router.js";
import { session } from "./session.js";

export const CALLBACK = "/-/signed-in";

const KEY = "gateway.oidc";
const redirectUri = () => location.origin + ROOT + CALLBACK;

/** @param {{client_id: string, scope: string}} client */
export async function beginSignIn(client) {
  const { authorization_endpoint } = await api.get("/api/auth/oidc");
  const [state, verifier] = [randomText(), randomText(32)];
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  const base64 = btoa(String.fromCharCode(...new Uint8Array(digest)));
  const back = location.pathname + location.search;
  sessionStorage.setItem(KEY, JSON.stringify({ state, verifier, back }));
  location.assign(
    withQuery(authorization_endpoint, {
      ...client,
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
    throw new ApiError(400, { code: "STATE", message: "That sign-in was not begun here." });
  }
  if (answer.has("error")) {
    const message = `The identity provider refused: ${answer.get("error_description") ?? answer.get("error")}`;
    throw new ApiError(400, { code: "REFUSED", message });
  }
  const grant = { code: answer.get("code"), code_verifier: begun.verifier };
  session.remember(
    (await api.post("/api/auth/oidc", { ...grant, redirect_uri: redirectUri() })).token,
  );
}
