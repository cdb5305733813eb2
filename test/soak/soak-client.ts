import assert from 'node:assert';
import { hash } from 'node:crypto';
import {
  Client,
  type ClientSettings,
  SIZES,
  type Slot,
  type Step,
  withFile,
} from '../services/proof/client.ts';
import { bytesOf, entryOf, type TestFile } from '../services/proof/files.ts';
import type { PostState } from '../services/proof/ledger.ts';
import type { Answer, Worker } from '../services/proof/worker.ts';
import { send } from './http.ts';
import { checkVariant, type Picture } from './pictures.ts';
import type { Link, SoakLedger } from './soak-ledger.ts';

/** This limit keeps the data of a run small, however long the run is. */
const MOST_FILES = 5;

/** What the clients of a round have in common. */
interface RoundPlan {
  pictures: Picture[];
  /** The workers that may sweep and migrate. */
  upkeepWorkers: Worker[];
}

interface NewFile {
  slot: Slot;
  file: TestFile;
  picture?: Picture;
}

/** Adds signed ids, direct uploads, URLs and variants. Each request of an operation may go to another worker. */
export class SoakClient extends Client {
  declare protected readonly ledger: SoakLedger;
  protected override checkRate = 0.02;
  private readonly plan: RoundPlan;
  private readonly links: Link[];

  constructor(ledger: SoakLedger, settings: ClientSettings, plan: RoundPlan) {
    super(ledger, settings);
    this.plan = plan;
    this.links = ledger.links.get(settings.id) ?? [];
    ledger.links.set(settings.id, this.links);
  }

  protected override choose(before: PostState): Step {
    const { random, links } = this;
    const slot = random.pick(['cover', 'files'] as const);
    const isLive = ({ entry }: Link) => before.cover.includes(entry) || before.files.includes(entry);
    const [live, ended] = [links.filter(isLive), links.filter((link) => !isLive(link))];
    const pictures = live.filter(({ picture }) => picture);
    const hasRoom = slot === 'cover' || before.files.length < MOST_FILES;
    const kind = random.weighted({
      attach: hasRoom ? 16 : 0,
      signedId: hasRoom ? 5 : 0,
      direct: hasRoom ? 3 : 0,
      rollBack: 1,
      upload: 5,
      purge: before[slot].length && 8,
      sync: before.files.length && 3,
      removeRecord: 1,
      download: live.length && 55,
      variant: pictures.length && 40,
      endedUrl: ended.length && 25,
      sweep: 0.25,
    });
    const reading = (run: () => Promise<Answer>) => ({ kind, run, after: before });

    if (kind === 'sweep') return reading(() => this.sweep(random.pick(this.plan.upkeepWorkers)));
    if (kind === 'download') return reading(() => this.download(random.pick(live)));
    if (kind === 'variant') return reading(() => this.variant(random.pick(pictures)));
    if (kind === 'endedUrl') return reading(() => this.endedUrl(random.pick(ended)));
    if (kind === 'purge') return this.purge(before, slot);
    if (kind === 'removeRecord') return this.step(kind, {}, { cover: [], files: [] });
    if (kind === 'sync') {
      const files = before.files.slice(1).reverse();
      return this.step(kind, { filenames: files.map(filenameOf) }, { ...before, files });
    }

    const added = { slot, ...this.newFile() };
    const { file } = added;
    if (kind === 'upload' || kind === 'rollBack') return this.step(kind, { slot, file }, before);
    const after = withFile(before, slot, file);
    if (kind === 'attach') return { kind, run: () => this.attach(added), after };
    const uploader = this.anyWorker();
    const run = async () => {
      const { result, error } = await (kind === 'direct'
        ? this.uploadDirectly(file, uploader)
        : this.call('upload', { file }, uploader));
      return error === undefined ? this.attach(added, { signedId: result, uploader, kind }) : { error };
    };
    return { kind, run, after };
  }

  private newFile(): Omit<NewFile, 'slot'> {
    // The largest size costs as much as ten operations, so it is drawn less often.
    const sizes = this.random.chance(0.2) ? SIZES : SIZES.slice(0, -1);
    if (!this.random.chance(0.2)) return { file: this.newText(this.random.pick(sizes)) };
    const picture = this.random.pick(this.plan.pictures);
    const [filename, fill] = [this.newFilename('png'), picture.png.toString('base64')];
    return { picture, file: { filename, fill, encoding: 'base64', size: picture.png.length } };
  }

  private async attach(
    { slot, file, picture }: NewFile,
    signed?: { signedId: string; uploader: Worker; kind: string },
  ) {
    const { ledger, links } = this;
    const { id } = this.settings;
    const worker = this.anyWorker();
    const delivery = this.random.pick(['proxy', 'redirect']);
    const answer = await this.call('attach', { slot, file, delivery, signedId: signed?.signedId }, worker);
    if (answer.error !== undefined) return answer;

    const { blobId, url, variantUrl } = answer.result;
    links.push({ entry: entryOf(file.filename, bytesOf(file)), issuer: worker, url, variantUrl, picture });
    links.splice(0, links.length - 4 * MOST_FILES);
    if (signed)
      ledger.share(signed.kind === 'direct' ? 'direct uploads' : 'signed ids', signed.uploader, worker);
    else ledger.share('blobs', ledger.firstUsers.get(blobId), worker);
    if (!ledger.firstUsers.has(blobId)) ledger.firstUsers.set(blobId, signed?.uploader ?? worker);
    ledger.share('records', ledger.lastWriters.get(id), worker);
    ledger.lastWriters.set(id, worker);
    return answer;
  }

  private async uploadDirectly(file: TestFile, worker: Worker): Promise<Answer> {
    const { scope } = this.settings;
    const bytes = bytesOf(file);
    const blob = { filename: file.filename, byte_size: file.size, checksum: hash('md5', bytes, 'base64') };
    const declared = await send(
      `${await worker.url()}/blobs/direct-uploads`,
      { method: 'POST', headers: { 'content-type': 'application/json', ...(scope && { 'x-scope': scope }) } },
      JSON.stringify({ blob }),
    );
    if (declared.error) return declared;
    const { signed_id: signedId, direct_upload: target } = JSON.parse(declared.body.toString());
    const { error } = await send(target.url, { method: 'PUT', headers: target.headers }, bytes);
    return { result: signedId, error };
  }

  private async download({ entry, url, issuer }: Link) {
    const { body, error } = await this.follow(url, issuer, 'URLs');
    if (error) return { error };
    assert.equal(entryOf(filenameOf(entry), body), entry, `The URL of ${entry} gave other bytes.`);
    return {};
  }

  private async variant({ picture, variantUrl, issuer }: Link) {
    const { body, error } = await this.follow(variantUrl!, issuer, 'variant URLs');
    if (!error) await checkVariant(picture!, body);
    return { error };
  }

  /** The URLs of an attachment end with it, even if its blob lives on. */
  private async endedUrl(link: Link) {
    const { status, error } = await send((await this.anyWorker().url()) + (link.variantUrl ?? link.url));
    assert(error, `The URL of ${link.entry} answered ${status} after its attachment was removed.`);
    if (status !== 404) return { error };
    this.links.splice(this.links.indexOf(link), 1);
    return {};
  }

  private async follow(path: string, issuer: Worker, thing: string) {
    const worker = this.anyWorker();
    for (let tries = 1; ; tries++) {
      const first = await send((await worker.url()) + path);
      const response = first.location ? await send(first.location) : first;
      // The migrations here delete their source long before a redirect to it has expired.
      if (response.status === 404 && first.location && tries < 3) continue;
      const isLost = response.status === 404 || response.error?.startsWith('object_missing');
      assert(!isLost, `${path} of post ${this.settings.id} is lost. ${response.error}`);
      if (!response.error) this.ledger.share(thing, issuer, worker);
      return response;
    }
  }
}

const filenameOf = (entry: string) => entry.split(' ')[0];
