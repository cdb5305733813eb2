/** Returns a function that runs tasks in order, at most `count` at a time. */
export function limit(count) {
  const waiting = [];
  let running = 0;
  return async (task) => {
    if (running < count) running += 1;
    else await new Promise((resolve) => waiting.push(resolve));
    try {
      return await task();
    } finally {
      if (waiting.length > 0) waiting.shift()();
      else running -= 1;
    }
  };
}
