// Starts the client: the sign-in view without a session, and the application with one.
import { api, whenSignedOut } from "./lib/api.js";
import { byId, h, latestOnly } from "./lib/dom.js";
import { applyLook } from "./lib/look.js";
import { forgetPlaces } from "./lib/places.js";
import { CALLBACK, finishSignIn } from "./lib/oidc.js";
import { currentPath } from "./lib/router.js";
import { session } from "./lib/session.js";
import { t } from "./lib/texts.js";
import { applyTheme } from "./lib/theme.js";
import { openApplication } from "./views/application.js";
import { RESET, resetView, signInView } from "./views/sign-in.js";
import { closeDialogs } from "./widgets/dialog.js";
import { suspendDrafts } from "./widgets/drafts.js";
import { failed, loading } from "./widgets/states.js";
import { clearResults } from "./widgets/toast.js";

const fresh = latestOnly();

/** @param {unknown} [problem] Why the last attempt to sign in failed. */
async function start(problem) {
  const signal = fresh();
  closeDialogs();
  clearResults();
  session.labels.clear();
  forgetPlaces();
  // The old view's buttons would act with the new token.
  byId("app").replaceChildren(loading());
  try {
    const methods = api.get("/api/auth/methods").then((found) => (session.methods = found));
    if (session.token && currentPath() !== RESET) return await openApplication(signal, methods);
    await methods;
    byId("app").replaceChildren(currentPath() === RESET ? resetView() : signInView(problem));
  } catch (error) {
    const leave = h("button", { type: "button", onclick: () => session.end() }, t("Sign in again"));
    const view = failed(error, () => start(), Boolean(session.token) && leave);
    if (!signal.aborted) byId("app").replaceChildren(view);
  }
}

applyLook();
applyTheme();
addEventListener("pagehide", () => session.token && suspendDrafts());
session.onChange = start;
whenSignedOut((error) => {
  session.forget();
  suspendDrafts();
  start(error);
});
if (currentPath() === CALLBACK) finishSignIn().then(() => start(), start);
else start();
