import { Body, Controller, HttpCode, Param, Post as HttpPost, Put, UseInterceptors } from '@nestjs/common';
import { ApiBody, ApiProperty, ApiPropertyOptional, ApiResponse } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsArray, IsInt, IsOptional, IsString, ValidateNested } from 'class-validator';
import {
  BlobFieldsInterceptor,
  BlobInterceptor,
  BlobsInterceptor,
  BlobUpload,
  type RowUpload,
  UploadedBlob,
  UploadedBlobs,
} from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { Post } from '../support/entities.js';

class TitleDto {
  @ApiProperty({ minLength: 2 })
  @IsString()
  title!: string;
}

class AlbumDto extends TitleDto {
  @ApiPropertyOptional({ type: [String] })
  @IsOptional()
  @IsArray()
  tags?: string[];
}

class RowDto {
  @ApiProperty()
  @Type(() => Number)
  @IsInt()
  amount!: number;
}

class ExpensesDto {
  @ApiProperty({ type: () => [RowDto] })
  @ValidateNested()
  @Type(() => RowDto)
  rows!: RowDto[];
}

class FolderDto {
  @ApiProperty({ name: 'folder_name' })
  name!: string;

  @ApiProperty({ enum: ['open', 'closed'], enumName: 'Access' })
  access!: string;

  @ApiProperty({ readOnly: true })
  id!: number;

  @ApiPropertyOptional({ type: () => FolderDto })
  parent?: object;

  @ApiProperty({ type: BlobUpload, nullable: true })
  file!: BlobUpload;
}

@Controller('forms')
export class FormsController {
  @HttpPost('album')
  @ApiBlobForm()
  @UseInterceptors(
    BlobFieldsInterceptor(
      [
        'photo',
        'cover',
        { name: 'files', maxCount: 3, minSize: 1, maxSize: '2MB', minWidth: 10, maxHeight: 900 },
      ],
      { entity: Post },
    ),
  )
  album(
    @Body() body: AlbumDto,
    @UploadedBlob('photo') photo: BlobUpload,
    @UploadedBlob('cover', { optional: true }) cover: BlobUpload | undefined,
    @UploadedBlobs('files') files: BlobUpload[],
  ) {
    return { body, photo, cover, files };
  }

  @UseInterceptors(BlobInterceptor('rows[][scan]', { accept: 'image/*' }))
  @ApiBlobForm()
  @HttpPost('expenses')
  expenses(@Body() body: ExpensesDto, @UploadedBlobs() scans: RowUpload[]) {
    return { body, scans: scans.map(({ row, filename }) => ({ row, filename })) };
  }

  @HttpCode(202)
  @ApiBlobForm()
  @Put('named/:id')
  @UseInterceptors(BlobInterceptor('file'))
  named(@Param('id') id: string, @Body('note') note: string, @UploadedBlob() file: BlobUpload) {
    return { id, note, file };
  }

  @ApiResponse({ status: 200, type: BlobUpload })
  @ApiResponse({ status: 413, description: 'Ask for more space.' })
  @ApiBody({ type: FolderDto, description: 'A folder.' })
  @ApiBlobForm()
  @Put('folder')
  @UseInterceptors(BlobInterceptor('file'))
  folder(@UploadedBlob({ optional: true }) file?: BlobUpload) {
    return file;
  }

  @ApiBlobForm()
  @ApiBody({ schema: { type: 'object', properties: { note: { type: 'string' } }, required: ['note'] } })
  @HttpPost('schema')
  @UseInterceptors(BlobInterceptor('file'))
  schema(@UploadedBlob() file: BlobUpload) {
    return file;
  }
}

@UseInterceptors(BlobsInterceptor('scans[*]'))
@Controller('scans')
export class ScansController {
  @ApiBlobForm()
  @HttpPost()
  create(@UploadedBlobs() scans: BlobUpload[]) {
    return scans;
  }
}
