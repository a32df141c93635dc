import { keepWarm } from '../../src/warm/index.js';
import { runSnippet, snippet } from './manual.js';

export const runBlock = (heading: string, names: object) =>
  runSnippet(snippet('warming.md', heading), { keepWarm, ...names });
