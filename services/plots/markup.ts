/** Makes text safe inside an element or a quoted attribute of HTML or SVG. XML forbids most control characters. */
export function escaped(text: string): string {
  return text
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}|\p{Cs}|[\ufffe\uffff]/gu, '\ufffd');
}

type Attributes = Readonly<Record<string, string | number | undefined>>;

/** An element. Its attributes are escaped here, and `inner` must be markup already. */
export function element(name: string, attributes: Attributes, inner = ''): string {
  const pairs = Object.entries(attributes).flatMap(([key, value]) => {
    if (value === undefined) return [];
    return ` ${key}="${typeof value === 'number' ? Number(value.toFixed(2)) : escaped(value)}"`;
  });
  return `<${name}${pairs.join('')}>${inner}</${name}>`;
}
