import type { Files } from '../../docs/tutorial/files.js';

const TENANTS_MODULE = `
import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Args, GqlExecutionContext, Mutation, Query, Resolver } from '@nestjs/graphql';
import { BlobService } from 'nestjs-activeblob';

const signIn = {
  canActivate(context) {
    const { req } = GqlExecutionContext.create(context).getContext();
    req.user = { tenantId: req.headers['x-tenant'] };
    return true;
  },
};

@Resolver()
class FilesResolver {
  constructor(private readonly blobs: BlobService) {}

  @Mutation(() => String)
  async importFile(@Args('base64') base64: string) {
    const data = Buffer.from(base64, 'base64');
    return (await this.blobs.upload({ data, filename: 'imported.png' })).signedId;
  }

  @Query(() => Number)
  async blobCount(@Args('scope') scope: string) {
    return (await this.blobs.usage(scope)).blobs;
  }
}

@Module({ providers: [FilesResolver, { provide: APP_GUARD, useValue: signIn }] })
export class TenantsModule {}
`;

/** Adds scopes to the GraphQL app, a guard that reads the tenant from a header, and a resolver that stores bytes. */
export function withTenants(files: Files): Files {
  return {
    ...files,
    'src/tenants.module.ts': TENANTS_MODULE,
    'src/mikro-orm.config.ts':
      "import { activeBlobScopeEntities } from 'nestjs-activeblob';\n" +
      files['src/mikro-orm.config.ts'].replace('...activeBlobEntities', '$&, ...activeBlobScopeEntities'),
    'src/app.module.ts':
      "import { TenantsModule } from './tenants.module.js';\n" +
      files['src/app.module.ts'].replace(
        'ActiveBlobModule.forRoot()',
        'TenantsModule, ActiveBlobModule.forRoot({ scope: ({ request }) => request?.user?.tenantId })',
      ),
  };
}
