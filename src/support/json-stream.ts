import { InputError } from './errors.js';
import { parseJson } from './json.js';

export const LONGEST_VALUE = 16 * 2 ** 20;

interface JsonValue {
  readonly json: unknown;
  /** The line on which it starts. */
  readonly line: number;
}

/** Finds the JSON objects in a stream of text: one a line, pretty-printed, or in an array. */
export class JsonSplitter {
  private line = 1;
  private startLine = 1;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private inArray = false;
  private afterReturn = false;
  private pending = '';
  private lineLength = 0;

  constructor(private readonly place: string) {}

  *push(text: string): Iterable<JsonValue> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      this.countLines(character);
      if (this.depth === 0) {
        start = at;
        this.between(character);
      } else if (this.inString) this.withinString(character);
      else if (character === '"') this.inString = true;
      else if (character === '{') this.open();
      else if (character === '}' && --this.depth === 0) {
        const json = parseJson(this.pending + text.slice(start, at + 1), this.place, this.startLine);
        this.pending = '';
        this.lineLength = this.inArray ? 0 : this.lineLength;
        yield { json, line: this.startLine };
      }
    }
    if (this.depth > 0) this.pending += text.slice(start);
    if (this.pending.length > LONGEST_VALUE) throw this.error('a case may not be longer than 16 MiB', this.startLine);
  }

  end(): void {
    if (this.depth > 0) throw this.error('not valid JSON: this object is never closed', this.startLine);
    if (this.inArray) throw this.error('not valid JSON: the array is never closed');
  }

  private countLines(character: string): void {
    if (++this.lineLength > LONGEST_VALUE) throw this.error('a line may not be longer than 16 MiB');
    if (character === '\r' || (character === '\n' && !this.afterReturn)) {
      if (this.inString) throw this.error('not valid JSON: a string is not closed on its line');
      this.line++;
      this.lineLength = 0;
    }
    this.afterReturn = character === '\r';
  }

  private open(): void {
    // An object at the very start of a line is the next case, so the one before has lost a brace.
    const lostBrace = this.lineLength === 1 && this.line === this.startLine + 1;
    if (lostBrace) throw this.error('not valid JSON: this object is never closed', this.startLine);
    this.depth++;
  }

  private between(character: string): void {
    if (character === '{') {
      this.depth = 1;
      this.startLine = this.line;
    } else if (character === (this.inArray ? ']' : '[')) this.inArray = !this.inArray;
    // Files that were joined together may have a byte-order mark, which counts as space, between cases.
    else if (!/[\s,]/.test(character) && character !== '\x1a') {
      throw this.error(`expected a case, which is a JSON object, but found ${JSON.stringify(character)}`);
    }
  }

  private withinString(character: string): void {
    if (!this.escaped && character === '"') this.inString = false;
    this.escaped = !this.escaped && character === '\\';
  }

  private error(message: string, line = this.line): InputError {
    return new InputError(`${this.place}:${line}: ${message}`);
  }
}
