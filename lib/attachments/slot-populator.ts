import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Orm } from '../database/orm.js';
import { AttachmentLoader, type RecordSlot } from './attachment-loader.js';
import { endAtSlot, type FindHints, metaOf, type PathTree, targetsIn, treeOf } from './populate-hints.js';
import { populatedSlots } from './populated-slots.js';
import { RecordTables } from './record-tables.js';
import { showsItsFiles } from './slot-property.js';
import { slotsOfRecord } from './slot.decorators.js';

/** Loads the slots that `populate`, `fields` and `eager` ask for, with one query after MikroORM's own. */
@Injectable()
export class SlotPopulator implements OnModuleInit {
  private slotNames = new Set<string>();
  private hasEagerSlots = false;

  constructor(
    private readonly orm: Orm,
    private readonly recordTables: RecordTables,
    private readonly loader: AttachmentLoader,
  ) {}

  onModuleInit(): void {
    const slots = [...this.recordTables.roots.values()].flat();
    this.slotNames = new Set(slots.map(({ name }) => name));
    this.hasEagerSlots = slots.some(({ eager }) => eager);
  }

  /** Always returns a copy, because MikroORM 6 overwrites `populate` in the options that it gets. */
  beforeLoad(meta: EntityMetadata | undefined, options: FindHints): FindHints {
    if (!Array.isArray(options.populate)) return { ...options };
    const populate = options.populate.map((hint: unknown) =>
      typeof hint === 'string' ? endAtSlot(meta, hint, this.slotNames) : hint,
    );
    return { ...options, populate };
  }

  async afterLoad(em: EntityManager, found: unknown, options: FindHints): Promise<void> {
    // As for relations, `populate: false` turns `eager` off.
    if (options.populate === false) return;
    if (!this.hasEagerSlots && !this.mayNameSlot(treeOf(options.fields, treeOf(options.populate)))) return;
    const wanted = populatedSlots(targetsIn(found), options).filter(
      ({ record, slot }) => options.refresh === true || !showsItsFiles(record, slot),
    );
    if (wanted.length > 0) await this.loader.load(wanted, em, options.ctx);
  }

  /** Returns the slots at the end of a path such as `author.avatar`. It populates the relations on the way. */
  async follow(records: object[], path: string): Promise<RecordSlot[]> {
    const relations = path.split('.');
    const name = relations.pop();
    const metas = new Set(records.map(metaOf));
    for (const meta of metas) this.checkPath(meta, path);
    for (const root of new Set([...metas].map((meta) => meta.root))) {
      const group = records.filter((record) => metaOf(record).root === root);
      await this.orm.em(group[0]).populate(group, [relations.join('.')] as never);
    }
    const targets = relations.reduce(
      (parents, relation) => [
        ...new Set(parents.flatMap((parent) => targetsIn((parent as Record<string, unknown>)[relation]))),
      ],
      records,
    );
    return targets.flatMap((record) =>
      slotsOfRecord(record).flatMap((slot) => (slot.name === name ? { record, slot } : [])),
    );
  }

  private checkPath(meta: EntityMetadata, path: string): void {
    const relations = path.split('.');
    const name = relations.pop();
    const refuse = (reason: string): never => {
      throw new ActiveBlobError('misused', `load() cannot follow "${path}": ${reason}.`);
    };
    const target = relations.reduce(
      (parent, relation) =>
        parent.properties[relation]?.targetMeta ??
        refuse(`${parent.className} has no relation "${relation}"`),
      meta,
    );
    if (!this.recordTables.roots.get(target.root)?.some((slot) => slot.name === name)) {
      refuse(`${target.className} has no slot "${name}"`);
    }
  }

  private mayNameSlot(tree: PathTree): boolean {
    return [...tree].some(
      ([name, children]) =>
        name === '*' || this.slotNames.has(name.replace(/:ref$/, '')) || this.mayNameSlot(children),
    );
  }
}
