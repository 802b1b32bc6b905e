// A bundler plugin. V8 folds a module's name into optimized code only if it is a `const` that is neither imported nor
// exported; any other it loads and checks at each use. This gives every top-level name such a binding.
// That is sound because the source has no `export let` and no cycle of imports.

/** The name that a function, import or export goes by, once a constant has taken its own. */
const hidden = (name) => `${name}$$`;

/** A function is hoisted, so its constant can come before all other code. */
function rewriteFunction({ id }, chunk) {
  chunk.replace(id, hidden(id.name));
  chunk.prologue.push(`const ${id.name} = ${hidden(id.name)};`);
}

/** Imports from packages and from Node are left alone, since those may be live. */
function rewriteImport({ source, specifiers }, chunk) {
  if (!source.value.startsWith('.')) return;
  for (const specifier of specifiers) {
    const { imported, local } = specifier;
    chunk.replace(specifier, `${imported.name} as ${hidden(local.name)}`);
    chunk.prologue.push(`const ${local.name} = ${hidden(local.name)};`);
  }
}

function rewriteExport({ specifiers }, chunk) {
  for (const specifier of specifiers) {
    const { local, exported } = specifier;
    const copy = hidden(`exported$${exported.name}`);
    chunk.replace(specifier, `${copy} as ${exported.name}`);
    chunk.epilogue.push(`const ${copy} = ${local.name};`);
  }
}

/** The bundler writes a class as a `var`. */
function rewriteClass({ kind, start, declarations: [{ init }] }, chunk) {
  if (kind === 'var' && init?.type === 'ClassExpression') chunk.replace({ start, end: start + kind.length }, 'const');
}

const REWRITES = {
  FunctionDeclaration: rewriteFunction,
  ImportDeclaration: rewriteImport,
  ExportNamedDeclaration: rewriteExport,
  VariableDeclaration: rewriteClass,
};

class Chunk {
  prologue = [];
  epilogue = [];
  #pieces = [];
  #copiedUpTo = 0;

  constructor(code) {
    this.code = code;
  }

  /** Calls must come in the order of the code. */
  replace({ start, end }, text) {
    this.#pieces.push(this.code.slice(this.#copiedUpTo, start), text);
    this.#copiedUpTo = end;
  }

  toString() {
    const body = this.#pieces.join('') + this.code.slice(this.#copiedUpTo);
    const [hashbang] = /^(#!.*\n)?/.exec(body);
    return hashbang + [...this.prologue, body.slice(hashbang.length), ...this.epilogue].join('\n');
  }
}

export const constantBindings = {
  name: 'constant-bindings',
  renderChunk(code) {
    const chunk = new Chunk(code);
    for (const statement of this.parse(code).body) REWRITES[statement.type]?.(statement, chunk);
    return chunk.toString();
  },
};
