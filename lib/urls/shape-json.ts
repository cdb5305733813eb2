import { types } from 'node:util';
import { Utils } from '@mikro-orm/core';
import { ActiveBlobError } from '../common/errors.js';
import { hasMethods } from '../common/has-methods.js';
import { bindingOf, type JsonHook, presentationOf } from './presenter.js';

const NOT_ASYNC = 'must not be async, because JSON.stringify cannot wait for it';

/** The files whose hook is running now. */
const running = new WeakSet<object>();

export function jsonHookOf(file: object): JsonHook | undefined {
  return presentationOf(file)?.json ?? bindingOf(file).presenter.json;
}

/** Returns what the app's `json` option makes of a file's JSON. The result can have any shape, despite its type. */
export function shapeJson<Json>(file: object, json: Json): Json {
  const hook = jsonHookOf(file);
  if (!hook) return json;
  if (running.has(file)) throw misused('must not serialize the file again. Use its first argument');
  if (types.isAsyncFunction(hook)) throw misused(NOT_ASYNC);

  running.add(file);
  try {
    // The hook gets a copy. Otherwise the next flush would save what it changes in `custom`.
    return checkResult(hook(Utils.copy(json) as never, file as never), file) as Json;
  } finally {
    running.delete(file);
  }
}

function checkResult(result: unknown, file: object): unknown {
  if (result === undefined) throw misused('returned nothing. Return the JSON to send');
  if (hasMethods(result, 'then')) {
    // Nobody waits for this promise, so its rejection would end the process.
    Promise.resolve(result).catch(() => undefined);
    throw misused(NOT_ASYNC);
  }
  if (result === file || (typeof result === 'object' && Object.values(result ?? {}).includes(file)))
    throw misused('must not return the file itself. Use its first argument');
  return result;
}

function misused(problem: string): ActiveBlobError {
  return new ActiveBlobError('misused', `The function in the option "json" ${problem}.`);
}
