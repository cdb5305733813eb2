export { ApiBlobForm } from './api-blob-form.decorator.js';
