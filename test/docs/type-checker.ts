import ts from 'typescript';

/** Those of a new Nest project, made strict. */
const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  types: ['node'],
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  noEmit: true,
};

/** The sources exist only in memory, in folders whose names have `.examples` in them. */
export function createProgram(sources: { path: string; code: string }[], options: ts.CompilerOptions = {}) {
  const files = new Map(sources.map(({ path, code }) => [path, code]));
  const host = ts.createCompilerHost(OPTIONS);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.directoryExists = (path) => path.includes('.examples') || ts.sys.directoryExists(path);
  return ts.createProgram([...files.keys()], { ...OPTIONS, ...options }, host);
}

export function typeErrors(program: ts.Program, path: string, firstLine = 1) {
  const file = program.getSourceFile(path)!;
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start = 0, messageText }) =>
      `line ${firstLine + file.getLineAndCharacterOfPosition(start).line}: ` +
      ts.flattenDiagnosticMessageText(messageText, ' '),
  );
}
