export interface Settings {
  readonly rounds: number;
  readonly seconds: number;
  /** In seconds. */
  readonly warmUp: number;
  /** How often a row starts new processes. Each pair has a bias of its own, which more rounds do not remove. */
  readonly starts: number;
  /** The rows to run. None means all. */
  readonly names: string[];
  /** Text that a row's title must contain, in lower case. */
  readonly only: string;
  readonly trace: string | undefined;
  /** Another built checkout, which takes the place of every rival. */
  readonly against: string | undefined;
}
