// fauxqs imports node:sqlite, which Node 20 lacks. It uses it only to persist data, and no test asks for that.
exports.DatabaseSync = undefined;
