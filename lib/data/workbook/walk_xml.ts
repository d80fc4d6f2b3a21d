import { decode, Parser } from "npm:saxen@11.2.0";
import { TextFile } from "../files/text_file.ts";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** What to do at each element, which is named without its prefix. */
export interface Visitor {
  open?(element: string, attributes: () => Attributes): void;
  /** The text is all that came since the last tag opened. */
  close?(element: string, text: string): void;
}

/** Walks through XML a piece at a time, since a full sheet's is longer than a string can be. */
export function walkXml(bytes: Uint8Array, { open, close }: Visitor): void {
  if (bytes.length === 0) return;
  const parser = new Parser();
  const local = (name: string): string => name.slice(name.indexOf(":") + 1);
  let text = "";
  parser.on("openTag", (name: string, attributes: () => Attributes) => {
    text = "";
    open?.(local(name), attributes);
  });
  parser.on("text", (more: string) => text += decode(more));
  parser.on("cdata", (more: string) => text += more);
  parser.on("closeTag", (name: string) => close?.(local(name), text));
  for (const piece of new TextFile(bytes).pieces()) parser.write(piece);
  parser.end();
}

/** Every element of a small document, with its attributes decoded and without their prefixes. */
export function elementsOf(bytes: Uint8Array): { element: string; attributes: Attributes }[] {
  const elements: { element: string; attributes: Attributes }[] = [];
  walkXml(bytes, {
    open(element, attributes) {
      const entries = Object.entries(attributes() || {})
        .map(([name, value]) => [name.replace(/^(?!xmlns).*:/, ""), decode(value)]);
      elements.push({ element, attributes: Object.fromEntries(entries) });
    },
  });
  return elements;
}

export function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}
