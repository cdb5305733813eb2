import type { Provider } from '@nestjs/common';
import { MetadataStripper } from './metadata-stripper.js';
import { PictureStripper } from './picture-stripper.js';
import { VideoStripper } from './video-stripper.js';

export const stripProviders: Provider[] = [MetadataStripper, PictureStripper, VideoStripper];
