import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Requests per second over 16 connections. Any failed request voids the figure. */
export function wrk(url, script, { folder, seconds }) {
  const lua = join(folder, 'load.lua');
  writeFileSync(lua, script);
  const options = ['-t1', '-c16', `-d${seconds}s`, '--timeout', '30s', '-s', lua];
  const output = execFileSync('wrk', [...options, url], { encoding: 'utf8' });
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(`Requests failed:\n${output}`);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(output)[1]);
}

/** Posts files of `size` bytes, all different with a step of 1 and all the same with 0. */
export function uploadScript(size, step) {
  return `
    local head = '--edge\\r\\nContent-Disposition: form-data; name="file"; filename="a.bin"\\r\\n'
      .. 'Content-Type: application/octet-stream\\r\\n\\r\\n'
    local body = "${randomBytes(8).toString('hex')}" .. string.rep("\\0\\1\\2\\3", ${size / 4 - 8})
    local n = 0
    request = function()
      n = n + ${step}
      return wrk.format("POST", nil, { ["Content-Type"] = "multipart/form-data; boundary=edge" },
        head .. string.format("%016d", n) .. body .. "\\r\\n--edge--\\r\\n")
    end`;
}

/** Gets the paths in turn. */
export function downloadScript(paths) {
  return `
    local paths, requests, n = { ${paths.map((path) => JSON.stringify(path)).join(', ')} }, {}, 0
    request = function()
      n = n % #paths + 1
      requests[n] = requests[n] or wrk.format("GET", paths[n])
      return requests[n]
    end`;
}
