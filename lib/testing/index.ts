export {
  storageContract,
  type StorageContractCase,
  type StorageContractOptions,
} from './storage-contract.js';
