import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService, MetadataScanner } from '@nestjs/core';
import { RecordTables } from '../attachments/record-tables.js';
import type { Rules } from '../blobs/file-rules.js';
import { ActiveBlobError } from '../common/errors.js';
import { overlaps } from '../file-types/accept.js';
import { MetadataStripper } from '../processors/strip/metadata-stripper.js';
import { fieldsOfRoute } from './route-fields.js';

interface NamedRules {
  name: string;
  rules: Rules;
}

/** Stops start-up if a slot or a route has `stripMetadata`, and a tool that it needs is missing. */
@Injectable()
export class StripToolsCheck implements OnModuleInit {
  constructor(
    private readonly discovery: DiscoveryService,
    private readonly scanner: MetadataScanner,
    private readonly recordTables: RecordTables,
    private readonly stripper: MetadataStripper,
  ) {}

  async onModuleInit(): Promise<void> {
    for (const { name, rules } of [...this.slots(), ...this.routes()]) {
      const { accept = ['*/*'], stripMetadata } = rules;
      if (!stripMetadata || !overlaps(accept, ['image/*', 'video/*'])) continue;
      const problem = await this.stripper.whyUnavailable({ takesVideos: overlaps(accept, ['video/*']) });
      if (problem) throw new ActiveBlobError('misconfigured', `${name} has "stripMetadata", but ${problem}`);
    }
  }

  private slots(): NamedRules[] {
    return [...this.recordTables.roots].flatMap(([{ className }, slots]) =>
      slots.map((slot) => ({ name: `${className}.${slot.name}`, rules: slot })),
    );
  }

  private routes(): NamedRules[] {
    return this.discovery.getControllers().flatMap(({ metatype }) => {
      if (!metatype) return [];
      const prototype = metatype.prototype as object;
      return this.scanner
        .getAllMethodNames(prototype)
        .flatMap((method) =>
          fieldsOfRoute(prototype, method).map((rules) => ({ name: `${metatype.name}.${method}`, rules })),
        );
    });
  }
}
