// The gateway's codes that the console shows, in words.
/** @import {Option} from "../../lib/shapes.js" */
import { spoken } from "../../lib/format.js";
import { t } from "../../lib/texts.js";

/** @type {Record<string, string>} */
const WORDS = {
  page: t("Page"),
  form: t("Form"),
  command: t("Command"),
  workflow: t("Workflow"),
  read: t("Read"),
  write: t("Write"),
  closed: t("Closed"),
  half_open: t("Half open"),
  open: t("Open"),
  synced: t("Synced"),
  pending: t("Pending"),
  kept: t("Kept"),
  pending_config: t("Pending config"),
  behind: t("Behind"),
  failed: t("Failed"),
  install: t("Install"),
  upgrade: t("Upgrade"),
  enable: t("Enable"),
  disable: t("Disable"),
  uninstall: t("Uninstall"),
  restore: t("Restore"),
  purge: t("Purge"),
  configure: t("Configure"),
};

/** @param {string} code */
export const inWords = (code) => WORDS[code] ?? spoken(code);

/** @type {(...codes: string[]) => Option[]} */
export const optionsFor = (...codes) => codes.map((value) => ({ value, label: inWords(value) }));
