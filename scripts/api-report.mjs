// Prints the public API, as the typings in dist/ declare it. If a path is given, the report is written there.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
// The paths under dist/ are other names of the root, for the Swagger CLI plugin.
const subpaths = Object.entries(manifest.exports).filter(([subpath]) => !subpath.startsWith('./dist/'));
const entryPoints = subpaths.map(([subpath, { types }]) => ({
  name: manifest.name + subpath.slice(1),
  path: join(root, types),
}));
const program = ts.createProgram(
  entryPoints.map(({ path }) => path),
  { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** The symbols that the exports refer to. The loop over this set also visits those that are added while it runs. */
const referenced = new Set();

function targetOf(symbol) {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The top-level statements of this package that declare a symbol. */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent))
    .filter((node) => resolve(node.parent.fileName).startsWith(join(root, 'dist') + sep));
}

function collectReferences(node) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol && statementsOf(targetOf(symbol)).length > 0) referenced.add(targetOf(symbol));
  ts.forEachChild(node, collectReferences);
}

function describe(symbol) {
  return statementsOf(symbol)
    .map((node) => {
      collectReferences(node);
      return printer.printNode(ts.EmitHint.Unspecified, node, node.parent);
    })
    .join('\n')
    .replace(/^(export )?(declare )?/gm, '')
    .replace(/^ +(private (?!constructor)|#private).*\n/gm, '')
    .replace(/import\("\.[^"]*"\)\./g, '');
}

/** Adds a note if the export is renamed or type-only, because the declaration does not show that. */
function describeExport(exported) {
  const target = targetOf(exported);
  const isTypeOnly =
    target.flags & ts.SymbolFlags.Value && exported.declarations.some(ts.isTypeOnlyExportDeclaration);
  const isNoted = isTypeOnly || exported.name !== target.name;
  return (isNoted ? `// exported as ${isTypeOnly ? 'type ' : ''}${exported.name}\n` : '') + describe(target);
}

function section(title, entries) {
  entries.sort(([a, textA], [b, textB]) => (`${a} ${textA}` < `${b} ${textB}` ? -1 : 1));
  return [`## ${title}`, ...entries.map(([, text]) => text)].join('\n\n');
}

const exported = new Set();
const sections = entryPoints.map(({ name, path }) => {
  const file = program.getSourceFile(path);
  if (!file) throw new Error(`${path} is missing. Run: npm run build`);
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(file));
  for (const symbol of symbols) exported.add(targetOf(symbol));
  return section(
    name,
    symbols.map((symbol) => [symbol.name, describeExport(symbol)]),
  );
});

const hidden = [];
for (const symbol of referenced) if (!exported.has(symbol)) hidden.push([symbol.name, describe(symbol)]);

const report = [
  `# The public API of ${manifest.name}. Renew it with: npm run api:report`,
  ...sections,
  section('Not exported, but part of the signatures above', hidden),
].join('\n\n');

if (process.argv[2]) writeFileSync(process.argv[2], `${report}\n`);
else console.log(report);
