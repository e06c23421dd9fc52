/** @import {Child, Row} from "../lib/shapes.js" */
import { api, postAnonymously } from "../lib/api.js";
import { fill, h, icon } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { look, setTitle } from "../lib/look.js";
import { beginSignIn } from "../lib/oidc.js";
import { ROOT } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { whenPressed } from "../widgets/actions.js";
import { form } from "../widgets/form.js";
import { notice } from "../widgets/states.js";
import { toast } from "../widgets/toast.js";
import { brandMark, languageButtons, stageBanner } from "./brand.js";

export const RESET = "/-/reset";

/** @param {unknown} [problem] */
export function signInView(problem) {
  const { local, oidc, personas } = session.methods;
  const people = personas.map(({ name, summary }) => {
    const text = h(
      "span",
      {},
      h("strong", {}, spoken(name)),
      h("span", { class: "muted" }, summary),
    );
    const button = h(
      "button",
      { class: "persona" },
      h("span", { class: "avatar", "aria-hidden": true }, name[0]),
      text,
    );
    return whenPressed(button, async () =>
      session.begin((await api.post("/api/auth/persona", { name })).token),
    );
  });
  const single =
    oidc &&
    whenPressed(
      h(
        "button",
        { class: local ? null : "primary" },
        icon("vpn_key"),
        t("Continue with single sign-on"),
      ),
      () => beginSignIn(oidc),
    );
  const ways = [
    people.length > 0 && h("div", { class: "personas" }, people),
    single,
    local && accountForm(),
  ].filter(Boolean);
  return entrance(
    t("Sign in"),
    !!problem && notice(problem),
    ...ways.flatMap((way, index) => [index > 0 && h("p", { class: "divider" }, t("or")), way]),
    !ways.length &&
      h("p", {}, t("This gateway has neither local accounts nor an identity provider.")),
  );
}

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
function entrance(title, ...content) {
  setTitle(title);
  const names = h(
    "div",
    {},
    look.name && h("p", { class: "muted" }, look.name),
    h("h1", {}, title),
  );
  const card = h(
    "div",
    { class: "card stack" },
    h("div", { class: "title" }, brandMark(), names),
    content,
  );
  const languages = h("div", { class: "languages" }, languageButtons());
  return h("main", { class: "entrance" }, stageBanner(), card, languages);
}

/** Where a reset link leads. Its secret is the address's fragment. */
export function resetView() {
  const fields = [{ id: "password", label: t("New password"), type: "password", required: true }];
  /** @param {Row} input */
  async function send(input) {
    const { token } = await postAnonymously("/api/auth/reset", {
      ...input,
      secret: location.hash.slice(1),
    });
    history.replaceState(null, "", `${ROOT}/`);
    session.begin(token);
    toast(t("Password changed. Your other sessions have ended."));
  }
  const submits = [{ label: t("Set the password"), send }];
  return entrance(
    t("Choose a new password"),
    form({ id: "reset", sections: [{ fields }], submits }),
  );
}

function accountForm() {
  const holder = h("div");
  /** @param {boolean} isNew */
  function draw(isNew) {
    /** @param {Row} input */
    async function send(input) {
      if (isNew) await api.post("/api/auth/signup", input);
      session.begin((await api.post("/api/auth/login", input)).token);
    }
    const fields = [
      { id: "email", label: t("Email"), type: "email", required: true, autocomplete: "username" },
      {
        id: "password",
        label: t("Password"),
        type: "password",
        required: true,
        autocomplete: isNew ? "new-password" : "current-password",
      },
    ];
    const onclick = () => draw(!isNew).querySelector("input")?.focus();
    const other = h(
      "button",
      { type: "button", class: "quiet", onclick },
      isNew ? t("I have an account") : t("Create an account"),
    );
    const submits = [{ label: isNew ? t("Create account") : t("Sign in"), send }];
    const help =
      !isNew &&
      h(
        "p",
        { class: "help" },
        t("If you have forgotten your password, ask an administrator for a reset link."),
      );
    return fill(
      holder,
      form({ id: "account", sections: [{ fields }], submits, buttons: [other] }),
      help,
    );
  }
  return draw(false);
}
