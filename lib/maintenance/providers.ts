import type { Provider } from '@nestjs/common';

export const upkeepProviders: Provider[] = [];
