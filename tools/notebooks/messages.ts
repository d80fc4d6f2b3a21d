/** The wire format of Jupyter's messaging protocol, version 5.3. */
import { createHmac, randomUUID } from "node:crypto";

export interface Message {
  readonly type: string;
  /** The id of the request that this answers. */
  readonly parent?: string;
  readonly content: Record<string, unknown>;
}

const DELIMITER = "<IDS|MSG>";

function signature(key: string, parts: readonly string[]): string {
  return createHmac("sha256", key).update(parts.join("")).digest("hex");
}

export function encodeRequest(key: string, type: string, content: object) {
  const id = randomUUID();
  const header = {
    msg_id: id,
    msg_type: type,
    session: "leaveout",
    username: "leaveout",
    date: new Date().toISOString(),
    version: "5.3",
  };
  const parts = [header, {}, {}, content].map((part) => JSON.stringify(part));
  return { id, frames: [DELIMITER, signature(key, parts), ...parts] };
}

export function decodeMessage(key: string, frames: readonly Uint8Array[]): Message {
  const texts = frames.map((frame) => new TextDecoder().decode(frame));
  const [signed, ...parts] = texts.slice(texts.indexOf(DELIMITER) + 1).slice(0, 5);
  if (signed !== signature(key, parts)) throw new Error("A kernel message has a wrong signature.");
  const [header, parent, , content] = parts.map((part) => JSON.parse(part));
  return { type: header.msg_type, parent: parent?.msg_id, content };
}
