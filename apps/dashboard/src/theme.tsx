import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

const themes = ['auto', 'light', 'dark'];
const key = 'seamline-theme-1';

function stored(): string {
  try {
    return themes.find((each) => each === localStorage.getItem(key)) ?? 'auto';
  } catch {
    return 'auto';
  }
}

export function ThemeButton(): VNode {
  const [theme, setTheme] = useState(stored);
  useLayoutEffect(() => void (document.documentElement.dataset['theme'] = theme), [theme]);
  function next(): void {
    const chosen = themes[(themes.indexOf(theme) + 1) % themes.length]!;
    setTheme(chosen);
    localStorage.setItem(key, chosen);
  }
  return (
    <button class="quiet" onClick={next}>
      Theme: {theme}
    </button>
  );
}
