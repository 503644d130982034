import { describe, expect, it } from 'vitest';
import {
  DeliveryReports,
  MAX_AWAITED,
  REPORT_WAIT_MS,
} from '../../radios/wifi/delivery-reports.js';
import { MAX_HEARD, Reachability } from '../../radios/wifi/reachability.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

describe("the kernel's delivery reports", () => {
  function table() {
    const [clock, told, asked] = [new VirtualClock(), [], []];
    const reports = new DeliveryReports(clock, (isWanted) => asked.push(isWanted));
    const send = (text, to = 'a') =>
      reports.expect(Buffer.from(text), to, (delivered) => told.push([text, to, delivered]));
    const report = (text, delivered, to = 'a') => reports.take(Buffer.from(text), to, delivered);
    return { clock, reports, told, asked, send, report };
  }

  it('reach their own frames, in any order and at most once', () => {
    const { reports, told, send, report } = table();
    for (const text of ['one', 'ode', 'silent']) send(text);
    send('one', 'b');
    report('one', false, 'b');
    report('ode', true);
    report('one', true);
    for (const stray of ['one', 'on', '']) report(stray, false);
    expect(told).toEqual([
      ['one', 'b', false],
      ['ode', 'a', true],
      ['one', 'a', true],
    ]);
    expect(reports.counts).toEqual({
      reportedDelivered: 2,
      reportedLost: 1,
      unreported: 0,
      unmatchedReports: 3,
    });
  });

  it('are awaited for a limited time, and for a limited number of frames', () => {
    const { clock, reports, told, send, report } = table();
    for (let number = 0; number <= MAX_AWAITED; number++) send(`${number}`);
    report('0', true);
    report('1', true);
    clock.run(REPORT_WAIT_MS);
    report('2', true);
    expect(told).toEqual([['1', 'a', true]]);
    expect(reports.counts.unreported).toBe(MAX_AWAITED);
  });

  it('are asked for only while the protocol wants them', () => {
    const { clock, reports, asked, send } = table();
    const wait = () => (clock.run(5000), reports.sweep());
    wait();
    expect(asked).toEqual([]);
    send('one');
    send('two');
    wait();
    expect(asked).toEqual([true]);
    wait();
    send('three');
    expect(asked).toEqual([true, false, true]);
  });
});

describe("a neighbour's reachability", () => {
  it('is confirmed through a fade, but not for ever, and not for a stranger', () => {
    const clock = new VirtualClock();
    const reachability = new Reachability(clock);
    reachability.heard('a');
    clock.run(30_000);
    expect(['a', 'b'].map((one) => reachability.isConfirmed(one))).toEqual([true, false]);
    clock.run(30_000);
    expect(reachability.isConfirmed('a')).toBe(false);
  });

  it('is kept for a limited number of senders', () => {
    const reachability = new Reachability(new VirtualClock());
    for (let number = 0; number <= MAX_HEARD; number++) reachability.heard(`${number}`);
    expect(['0', '1'].map((one) => reachability.isConfirmed(one))).toEqual([false, true]);
  });
});
