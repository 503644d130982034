import { encodeCommand } from '../../codecs/xbee-messages.js';
import type { Reply } from '../../codecs/xbee-messages.js';
import { familyOf } from './profile.js';
import type { Settings } from './profile.js';

/** With this id, the question AP and its answer hold no byte that either API mode would escape. */
export const QUESTION_ID = 1;

const FIRST_QUESTIONS = ['AP', 'VR', 'HV', 'SH', 'SL', 'EE', 'NJ', 'MT'];
/** NP comes last, since it depends on the rest. */
const FURTHER_QUESTIONS = {
  '802.15.4': ['MM', 'MY', 'NP'],
  DigiMesh: ['TO', 'BR', 'RR', 'NP'],
  Zigbee: ['AI', 'NP'],
  unknown: [],
};

/** Asks a module for its settings, one at a time. */
export class Interview {
  private readonly answers: Record<string, number | undefined> = {};
  private hasOrderedAddress = false;

  get settings(): Settings {
    return this.answers;
  }

  /** The command to send now; undefined once all is known. */
  get next(): Uint8Array | undefined {
    const { command, hasOrderedAddress } = this;
    // All modules leave the factory with MY 0. The change lasts until the next reset, and wears no flash.
    const value = command === 'MY' && !hasOrderedAddress ? [0xff, 0xff] : [];
    return command === undefined ? undefined : encodeCommand(QUESTION_ID, command, value);
  }

  /** False if it answers some other question. */
  take({ id, command, value }: Reply): boolean {
    if (id !== QUESTION_ID || command !== this.command) return false;
    if (command === 'MY' && !this.hasOrderedAddress) this.hasOrderedAddress = true;
    else this.answers[command] = value;
    return true;
  }

  private get command(): string | undefined {
    const questions = [...FIRST_QUESTIONS, ...FURTHER_QUESTIONS[familyOf(this.answers)]];
    return questions.find((command) => !(command in this.answers));
  }
}
