import { z } from 'zod';
import { integer, listOf, text } from '../core/schema.js';

export const listenSchema = z
  .strictObject({ host: text.default('127.0.0.1'), port: integer(0, 65535).default(8080) })
  .prefault({});

export const adminSchema = z
  .strictObject({ host: text.default('127.0.0.1'), port: integer(0, 65535).default(9090) })
  .prefault({});

export const trustedProxiesSchema = listOf(text).default([]);

export const limitsSchema = z.strictObject({}).prefault({});
