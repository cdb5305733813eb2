const { Module } = require('@nestjs/common');

class AppModule {}
Module({ imports: require('./imports.cjs') })(AppModule);

Object.assign(exports, { AppModule });
