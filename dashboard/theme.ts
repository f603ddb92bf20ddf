import { createContext } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export type Theme = 'light' | 'dark';

/** Canvases repaint when this changes. */
export const ThemeContext = createContext<Theme>('light');

/** The palette has this many colours that the colour-blind can tell apart. A chart shows no more lines than that. */
export const COLOURS = 7;

const KEY = 'hyperbed.theme';
const SYSTEM_DARK = matchMedia('(prefers-color-scheme: dark)');

/** The name of a CSS variable. */
export function seriesColour(index: number): string {
  return `--series-${index % COLOURS}`;
}

export function resolved(variable: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(variable).trim();
}

/** Browsers refuse storage to some files and frames. A choice then lasts for the visit. */
export function remembered(storage: () => Storage, key: string, value?: string): string | undefined {
  try {
    if (value !== undefined) storage().setItem(key, value);
    return storage().getItem(key) ?? undefined;
  } catch {
    return value;
  }
}

/** The system's theme until the user picks one, and what switches it. */
export function useTheme(): [Theme, () => void] {
  const [chosen, choose] = useState(() => remembered(() => localStorage, KEY));
  const [systemDark, setSystemDark] = useState(SYSTEM_DARK.matches);
  useEffect(() => {
    SYSTEM_DARK.onchange = ({ matches }) => setSystemDark(matches);
  }, []);
  const theme = (chosen ? chosen === 'dark' : systemDark) ? 'dark' : 'light';
  document.documentElement.dataset.theme = theme;
  return [theme, () => choose(remembered(() => localStorage, KEY, theme === 'dark' ? 'light' : 'dark'))];
}
