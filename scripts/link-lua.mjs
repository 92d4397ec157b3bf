/**
 * Turns a script, with its includes expanded, into the text that Redis runs.
 *
 * Redis makes all of a script's functions anew at every call, and for a call about one job that costs more than its
 * commands do. So each top-level function or literal table is moved down to the first statement that can reach it, and left out if there
 * is none: a script that returns early pays only for what it has used. Key names and constants are written in where
 * they are used, for the same reason.
 */

const TOKEN = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\b(?:key|fn)\.\w+|[.:]?\w+/g;
const LITERAL_TABLE = /^local (\w+) = \{(?:[ ,={}[\]]|''|true|\w+ =)*\}$/;
const LOCAL_FUNCTIONS = 20;
const CONTINUES = /^(\s|end\b|else\b|elseif\b|until\b|[})])/;

/** @type {(lines: string[]) => string[]} */
function statementsOf(lines) {
  const statements = [];
  for (const line of lines) {
    if (CONTINUES.test(line)) statements.push(`${statements.pop()}\n${line.trim()}`);
    else statements.push(line);
  }
  return statements;
}

/** A function that has moved down would see a later local of the same name. @type {(statements: string[]) => void} */
function refuseShadowing(statements) {
  const names = statements.flatMap((code) => /^local (?:function )?(\w+(?:, \w+)*)/.exec(code)?.[1].split(', ') ?? []);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw new Error(`The top-level name "${twice}" is declared twice. Rename one.`);
}

/** Replaces tokens, and drops the statements that defined them. `definitionsIn` gives a statement's, if it has any. */
function inline(statements, definitionsIn) {
  const values = new Map();
  return statements.flatMap((statement) => {
    const code = statement.replace(TOKEN, (token) => values.get(token) ?? token);
    const definitions = definitionsIn(code);
    for (const [token, value] of definitions) values.set(token, value);
    return definitions.length === 0 ? [code] : [];
  });
}

/** @type {(code: string) => string[][]} */
function keysIn(code) {
  const lines = code.startsWith('local key = {') ? [...code.matchAll(/^(\w+) = (.+),$/gm)] : [];
  return lines.map(([, name, value]) => [`key.${name}`, `(${value})`]);
}

/** @type {(code: string) => string[][]} */
function constantIn(code) {
  const match = /^local ([A-Z_]+) = ([\d.e]+|'[^']*')$/.exec(code);
  return match ? [[match[1], `(${match[2]})`]] : [];
}

/**
 * Lua allows a script 200 locals, and each that a function uses makes the next function slower to create. So functions go
 * in a table. A later variable with a function's name becomes a syntax error, which the first test of that script meets.
 * @type {(statements: string[]) => string[]}
 */
function gatherFunctions(statements) {
  const names = new Set();
  return statements.map((statement) => {
    const name = /^local function (\w+)/.exec(statement)?.[1];
    if (name !== undefined) names.add(name);
    const code = name === undefined ? statement : statement.slice('local '.length);
    return code.replace(TOKEN, (token) => (names.has(token) ? `fn.${token}` : token));
  });
}

/** @type {(statements: string[]) => string[]} */
function deferDefinitions(statements) {
  const waiting = new Map();
  const ordered = [];
  const emit = (code) => {
    for (const token of code.match(TOKEN) ?? []) {
      const definition = waiting.get(token);
      if (waiting.delete(token)) emit(definition);
    }
    ordered.push(code);
  };
  for (const code of statements) {
    const name = (/^function (fn\.\w+)/.exec(code) ?? LITERAL_TABLE.exec(code))?.[1];
    if (name === undefined) emit(code);
    else waiting.set(name, code);
  }
  return ordered;
}

/**
 * A local is half the price of a table's entry while there are few, and the first functions are all that a short way makes.
 * @type {(statements: string[]) => string[]}
 */
function keepFirstFunctionsLocal(statements) {
  const names = statements.flatMap((code) => /^function (fn\.\w+)/.exec(code)?.[1] ?? []);
  const locals = new Set(names.slice(0, LOCAL_FUNCTIONS));
  return statements.flatMap((statement) => {
    const name = /^function (fn\.\w+)/.exec(statement)?.[1];
    const code = statement.replace(TOKEN, (token) => (locals.has(token) ? token.slice('fn.'.length) : token));
    if (locals.has(name)) return [`local ${code}`];
    return name !== undefined && name === names[LOCAL_FUNCTIONS] ? ['local fn = {}', code] : [code];
  });
}

/** `lines` has no comments or blank lines. @type {(lines: string[]) => string} */
export function linkLua(lines) {
  const shebang = lines[0].startsWith('#!') ? `${lines[0]}\n` : '';
  const statements = statementsOf(shebang ? lines.slice(1) : lines);
  refuseShadowing(statements);
  const ordered = deferDefinitions(gatherFunctions(inline(inline(statements, keysIn), constantIn)));
  const body = keepFirstFunctionsLocal(ordered).join('\n');
  const unknown = /\bkey\.\w+/.exec(body);
  if (unknown) throw new Error(`There is no ${unknown[0]}. Add it to lib/keys.lua.`);
  return shebang + body;
}
