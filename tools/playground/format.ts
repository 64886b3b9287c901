export function formatTime(iso: string): string {
  const time = new Date(iso);
  const isToday = time.toDateString() === new Date().toDateString();
  const style = isToday
    ? ({ timeStyle: 'medium' } as const)
    : ({ dateStyle: 'medium', timeStyle: 'short' } as const);
  return time.toLocaleString(undefined, { ...style, hourCycle: 'h23' });
}

export const count = (amount: number, noun: string) =>
  `${amount.toLocaleString()} ${noun}${amount === 1 ? '' : 's'}`;

export const nameInKey = (key: string) => key.slice(key.lastIndexOf('/') + 1);

export const facts = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join(' · ');
