import { z } from 'zod';
import {
  duration,
  durationOrZero,
  httpUrl,
  integer,
  listOf,
  text,
  timeout,
  token,
} from '../../core/schema.js';
import { quotaSchema } from '../quota.js';

const senderTimeout = timeout.prefault('10s').describe('How long one send may take.');

const webhookSchema = z.strictObject({
  type: z.literal('webhook').describe('Posts `{ phone, code, message, expiresIn }` as JSON.'),
  url: httpUrl.describe('Where to post. Any 2xx answer counts as sent.'),
  headers: z.record(token, text).default({}).describe('Further headers, such as `Authorization`.'),
  timeout: senderTimeout,
});

const twilioSchema = z.strictObject({
  type: z.literal('twilio').describe("Sends through Twilio's Messages API."),
  accountSid: text.describe("The account's SID."),
  authToken: text.describe("The account's auth token."),
  from: text.describe("The sender's number, or the SID of a messaging service (`MG…`)."),
  url: httpUrl.default('https://api.twilio.com').describe("The API's origin."),
  timeout: senderTimeout,
});

export const smsSchema = z.strictObject({
  sender: z
    .discriminatedUnion('type', [webhookSchema, twilioSchema])
    .describe('How codes are sent.'),
  message: text
    .refine((message) => message.includes('{code}'), 'must hold {code}')
    .default('{code} is your login code. Do not share it.')
    .describe('The text that is sent.'),
  digits: integer(6, 10).default(6).describe('The length of a code.'),
  ttl: duration.prefault('5m').describe('How long a code works.'),
  attempts: integer(1, 10).default(5).describe('How many tries one code gets.'),
  resendAfter: durationOrZero.prefault('60s').describe('The wait between two codes for one phone.'),
  prefixes: listOf(
    text.refine((prefix) => /^\+\d+$/.test(prefix), 'must be like +86'),
    1,
  )
    .optional()
    .describe('Codes go only to numbers that start with one of these.'),
  throttle: z
    .strictObject({
      phone: quotaSchema(5, '1h', 'Codes asked for one phone.'),
      address: quotaSchema(30, '1h', 'Codes asked from one address.'),
      total: quotaSchema(1000, '1h', 'Codes asked in all, which bounds the bill.'),
      guesses: quotaSchema(100, '15m', 'Wrong codes from one address.'),
    })
    .prefault({})
    .describe('Beyond these, requests get 429.'),
});

export type SmsSettings = z.output<typeof smsSchema>;
