// What outlives a reload. The work always does; the files, which have patient rows, only if the user asks.

import { blankWork, parseWork, workText } from "./work.js";

const NAME = "enrolcast-work";
const DATABASE = "enrolcast-files";
const STORE = "files";

/** The tab's own copy comes first, so that two tabs can hold two trials. */
export function storedWork() {
  try {
    return parseWork(sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME));
  } catch {
    return blankWork();
  }
}

/** Returns whether the browser took it; storage may be full, or switched off. */
export function storeWork(work) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(NAME, workText(work));
    return true;
  } catch {
    return false;
  }
}

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

async function inStore(mode, act) {
  const opening = indexedDB.open(DATABASE, 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await settled(opening);
  try {
    const transaction = database.transaction(STORE, mode);
    const request = act(transaction.objectStore(STORE));
    await settled(transaction);
    return request.result;
  } finally {
    database.close();
  }
}

export async function storeFiles(files) {
  // Copies, since a File is only a reference to one on disk, which may be replaced.
  const copy = async (file) => new File([await file.arrayBuffer()], file.name, file);
  const copies = await Promise.all(files.map(copy));
  await inStore("readwrite", (store) => store.put(copies, STORE));
}

export async function storedFiles() {
  try {
    const exists = (await indexedDB.databases()).some(({ name }) => name === DATABASE);
    return exists ? await inStore("readonly", (store) => store.get(STORE)) : undefined;
  } catch {
    return undefined;
  }
}

export async function forgetFiles() {
  try {
    await settled(indexedDB.deleteDatabase(DATABASE));
  } catch {
    // Storage is switched off, so it has none.
  }
}
