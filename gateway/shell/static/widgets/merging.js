// Compares two people's versions of a list, line by line, and puts their changes together.
/** @import {Field, Row} from "../lib/shapes.js" */
import { asText, isEmpty } from "../lib/json.js";
import { pick, put } from "../lib/templates.js";
import { POSITION, withoutPositions } from "./collections.js";

/**
 * What has become of one line. One that was added has no `before`, and a removed one no `after`.
 * @typedef {{before?: Row, after?: Row, changed: Field[]}} LineChange
 */

/** @type {(fields: Field[], a: Row, b: Row) => Field[]} */
const differing = (fields, a, b) =>
  fields.filter(({ id }) => {
    const [x, y] = [a, b].map((line) => withoutPositions(pick(line, id)));
    return asText(x) !== asText(y) && !(isEmpty(x) && isEmpty(y));
  });

/**
 * For each loaded line, the one in `lines` that stands for it: by its place, its id, or else by
 * having most of its values.
 * @type {(fields: Field[], loaded: Row[], lines: Row[]) => (Row | undefined)[]}
 */
function counterparts(fields, loaded, lines) {
  if (lines.some((line) => POSITION in line))
    return loaded.map((_, index) => lines.find((line) => line[POSITION] === index));
  /** @type {(Row | undefined)[]} */
  const found = loaded.map(({ id }) =>
    isEmpty(id) ? undefined : lines.find((line) => asText(line.id) === asText(id)),
  );
  for (let most = 0; most <= fields.length / 2; most++)
    for (const [index, old] of loaded.entries())
      if (isEmpty(old.id))
        found[index] ??= lines.find(
          (line) => !found.includes(line) && differing(fields, old, line).length === most,
        );
  return found;
}

/** @type {(fields: Field[], loaded: Row[], lines: Row[]) => LineChange[]} */
export function changesOf(fields, loaded, lines) {
  const same = counterparts(fields, loaded, lines);
  const kept = loaded.map((before, index) => {
    const after = same[index];
    return { before, after, changed: after ? differing(fields, before, after) : [] };
  });
  const added = lines
    .filter((line) => !same.includes(line))
    .map((after) => ({ after, changed: [] }));
  return [...kept.filter(({ after, changed }) => !after || changed.length), ...added];
}

/**
 * Their list with the user's changes made to it. A line that either has removed stays removed.
 * @type {(fields: Field[], loaded: Row[], mine: Row[], theirs: Row[]) => Row[]}
 */
export function merged(fields, loaded, mine, theirs) {
  const [own, others] = [mine, theirs].map((lines) => counterparts(fields, loaded, lines));
  const kept = theirs.flatMap((line, position) => {
    const index = others.indexOf(line);
    const [edited, placed] = [own[index], /** @type {Row} */ ({ ...line, [POSITION]: position })];
    if (index < 0) return [placed];
    if (!edited) return [];
    const changed = differing(fields, loaded[index], edited);
    return [
      changed.reduce((all, { id }) => put(all, id, withoutPositions(pick(edited, id))), placed),
    ];
  });
  const added = mine.filter((line) => !own.includes(line));
  return [
    ...kept,
    ...withoutPositions(added).map((/** @type {Row} */ line) => ({ ...line, [POSITION]: null })),
  ];
}
