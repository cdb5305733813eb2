import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { ActiveBlobError } from '../../common/errors.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');
/** Azure's platform endpoint has a public IP address, but it is local to each machine. */
const AZURE_PLATFORM = '168.63.129.16';

/** Whether this is an address or a CIDR range, in its usual notation. */
function isAddressRange(text: string): boolean {
  const [address = '', bits] = text.split('/');
  return isIP(address) !== 0 && (bits === undefined ? ipaddr.isValid(text) : ipaddr.isValidCIDR(text));
}

/** Returns a function that checks whether a URL source may connect to an address. */
export function addressRule(allow: readonly string[] = []): (address: string) => boolean {
  const ranges = allow.map(parseRange);
  return (text) => {
    if (isIP(text) === 0 || !ipaddr.isValid(text)) return false;
    const address = destinationOf(ipaddr.parse(text));
    return (
      isPublic(address) || ranges.some((range) => address.kind() === range[0].kind() && address.match(range))
    );
  };
}

function parseRange(text: string): [Address, number] {
  if (!isAddressRange(text)) {
    throw new ActiveBlobError(
      'misconfigured',
      `urlSources.allow has ${JSON.stringify(text)}. Give addresses or CIDR ranges, such as "10.1.0.0/16".`,
    );
  }
  return ipaddr.parseCIDR(text.includes('/') ? text : `${text}/${isIP(text) === 4 ? 32 : 128}`);
}

/** An IPv4-mapped or NAT64 address connects to the IPv4 address in its last four bytes. */
function destinationOf(address: Address): Address {
  const embedsIPv4 =
    address instanceof ipaddr.IPv6 && (address.isIPv4MappedAddress() || address.match(NAT64));
  return embedsIPv4 ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

function isPublic(address: Address): boolean {
  if (address.range() !== 'unicast') return false;
  return address.kind() === 'ipv4' ? address.toString() !== AZURE_PLATFORM : address.match(GLOBAL_IPV6);
}
