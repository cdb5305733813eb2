import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { WorkFolder } from './work-folder.js';

const SETTINGS = {
  // Otherwise LibreOffice first copies templates and macros into the profile.
  'Setup/Office': { ooSetupInstCompleted: true },
  'Office.Common/Security/Scripting': {
    BlockUntrustedRefererLinks: true,
    DisableMacrosExecution: true,
    MacroSecurityLevel: 3,
  },
  'Office.Common/Misc': { UseOpenCL: false },
  'Office.Common/Filter/PDF/Export': {
    ExportBookmarks: false,
    ExportFormFields: false,
    // A page's number must be that of its slide.
    ExportHiddenSlides: true,
    UseTaggedPDF: false,
  },
};

/** These open URLs by themselves. A player also waits many seconds for a video that it cannot play. */
const PLAYERS_AND_DATABASES = [
  ...['GStreamer', 'Gtk', 'MacAVF', 'DirectX'].map((name) => `com.sun.star.comp.avmedia.Manager_${name}`),
  'com.sun.star.sdbc.ConnectionPool',
  'com.sun.star.sdbc.DriverManager',
];
/** It opens the files that an SVG picture links to, whatever the settings say. */
const SVG_READER = 'com.sun.star.graphic.SvgTools';

/** Writes a profile in which a document can reach no URL and no other file. Returns the arguments that select it. */
export async function writeProfile(
  folder: WorkFolder,
  { hasLandlock }: { hasLandlock: boolean },
): Promise<string[]> {
  const { home, homeUrl } = folder;
  await writeFile(
    join(home, 'user', 'registrymodifications.xcu'),
    `<oor:items xmlns:oor="http://openoffice.org/2001/registry">${settings()}${contentProviders(folder)}</oor:items>`,
  );
  const services = hasLandlock ? PLAYERS_AND_DATABASES : [...PLAYERS_AND_DATABASES, SVG_READER];
  await writeFile(join(home, 'disabled.rdb'), disabledServices(services));
  return [
    `-env:UserInstallation=${homeUrl}`,
    // The first file that lists a service wins. The macro adds the installation's own files behind it.
    `-env:URE_MORE_SERVICES=${homeUrl}/disabled.rdb \${.override:\${URE_BOOTSTRAP}:URE_MORE_SERVICES}`,
    // The installed extensions are out of the content providers' reach, and LibreOffice would crash over that.
    ...['BUNDLED_EXTENSIONS', 'UNO_SHARED_PACKAGES', 'UNO_SHARED_PACKAGES_CACHE'].map(
      (name) => `-env:${name}=${homeUrl}/${name}`,
    ),
  ];
}

function settings(): string {
  return Object.entries(SETTINGS)
    .map(([path, values]) => `<item oor:path="/org.openoffice.${path}">${properties(values)}</item>`)
    .join('');
}

/**
 * LibreOffice opens a URL through the content provider that matches it. This list replaces the usual one. It has no
 * provider for the network, and none for files outside the work folder.
 */
function contentProviders({ input, homeUrl }: WorkFolder): string {
  const providers: [service: string, template: string][] = [
    ['File', `"${pathToFileURL(input).href}".*`],
    ['File', `"${homeUrl}".*`],
    ['Expand', 'vnd.sun.star.expand'],
    ['Package', 'vnd.sun.star.pkg'],
    ['Package', 'vnd.sun.star.zip'],
    ['TransientDocuments', 'vnd.sun.star.tdoc'],
  ];
  const nodes = providers.map(([service, URLTemplate], index) => {
    const values = { ServiceName: `com.sun.star.ucb.${service}ContentProvider`, URLTemplate, Arguments: '' };
    return `<node oor:name="Provider${index}" oor:op="replace">${properties(values)}</node>`;
  });
  return `<item oor:path="/org.openoffice.ucb.Configuration/ContentProviders/Local/SecondaryKeys">
    <node oor:name="Office" oor:op="replace"><node oor:name="ProviderData">${nodes.join('')}</node></node></item>`;
}

function properties(values: Record<string, string | number | boolean>): string {
  return Object.entries(values)
    .map(
      ([name, value]) =>
        `<prop oor:name="${name}"><value>${String(value).replaceAll('&', '&amp;')}</value></prop>`,
    )
    .join('');
}

/** Assigns the services to a library that does not exist. */
function disabledServices(services: string[]): string {
  return `<components xmlns="http://openoffice.org/2010/uno-components">
    <component loader="com.sun.star.loader.SharedLibrary" environment="gcc3" uri="disabled">
    <implementation name="disabled">${services.map((name) => `<service name="${name}"/>`).join('')}</implementation>
    </component></components>`;
}
