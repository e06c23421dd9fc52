// The rows that are ticked in a table. They last across its pages, until its filters change.
/** @import {Row} from "../lib/shapes.js" */
import { asText } from "../lib/json.js";
import { session } from "../lib/session.js";

export class Selection {
  /** @type {Map<string, Row>} */
  rows = new Map();
  /** Whether all matching rows are meant, also those on pages that were never shown. */
  isAll = false;

  /** @param {string} scope Tells a table under some filters from any other. */
  constructor(scope) {
    this.scope = scope;
    this.me = session.me;
  }

  /** @param {Row} row */
  has = (row) => this.isAll || this.rows.has(keyOf(row));

  /** @type {(row: Row, isTicked: boolean) => void} */
  set(row, isTicked) {
    if (isTicked) this.rows.set(keyOf(row), row);
    else this.rows.delete(keyOf(row));
  }

  clear() {
    this.rows.clear();
    this.isAll = false;
  }
}

/** @param {Row} row */
const keyOf = (row) => asText(row.id ?? row);

/** @type {Map<string, Selection>} */
const kept = new Map();

/** @type {(table: string, scope: string) => Selection} */
export function selectionIn(table, scope) {
  const last = kept.get(table);
  const found = last?.me === session.me && last.scope === scope ? last : new Selection(scope);
  kept.set(table, found);
  return found;
}
