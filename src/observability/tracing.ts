import http from 'node:http';
import https from 'node:https';
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, type Span } from '@opentelemetry/api';
import { ExportResultCode, parseTraceParent } from '@opentelemetry/core';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
  type SpanExporter,
} from '@opentelemetry/sdk-trace';
import { ERRORS, messageOf } from '../core/errors.js';
import type { Exchange } from '../core/exchange.js';
import type { Log } from '../core/log.js';
import { version } from '../core/version.js';
import { loggablePath } from './access-log.js';
import type { TracingSettings } from './schema.js';

const MAX_QUEUED_SPANS = 4096;
const MAX_ATTRIBUTE_LENGTH = 1024;
const EXPORT_INTERVAL = 1000;
/** For one batch with its retries, and for the last ones at shutdown. */
const EXPORT_TIMEOUT = 2000;
/** The semantic conventions call any other `_OTHER`. */
const METHODS = new Set('GET HEAD POST PUT PATCH DELETE OPTIONS CONNECT TRACE'.split(' '));

export interface Tracing {
  /** Starts the request's span, and sets `exchange.trace`. */
  start(exchange: Exchange): void;
  /** Sends what is queued, within a deadline. It never rejects. */
  close(): Promise<void>;
}

/** Registers nothing globally: a program that embeds the gateway keeps its own OpenTelemetry. */
export async function openTracing(settings: TracingSettings, log: Log): Promise<Tracing> {
  const url = new URL(settings.endpoint);
  if (url.pathname === '/') url.pathname = '/v1/traces';
  const agent = new (url.protocol === 'https:' ? https : http).Agent({ keepAlive: true });
  const { OTLPTraceExporter } = await (settings.protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  const exporter = new OTLPTraceExporter({
    url: url.href,
    headers: settings.headers,
    timeoutMillis: EXPORT_TIMEOUT,
    httpAgentOptions: () => agent,
  });
  const provider = new TracerProvider({
    resource: resourceFromAttributes({
      'service.name': settings.serviceName,
      'service.version': version(),
    }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(settings.sampleRatio) }),
    spanLimits: { attributeValueLengthLimit: MAX_ATTRIBUTE_LENGTH },
    spanProcessors: [
      new BatchSpanProcessor({
        exporter: loggingOutages(exporter, log),
        maxQueueSize: MAX_QUEUED_SPANS,
        scheduledDelayMillis: EXPORT_INTERVAL,
      }),
    ],
  });
  const tracer = provider.getTracer('sallyport', version());

  return {
    start(exchange) {
      const header = exchange.request.headers?.traceparent;
      const parent = typeof header === 'string' ? parseTraceParent(header) : null;
      const context = parent
        ? trace.setSpanContext(ROOT_CONTEXT, { ...parent, isRemote: true })
        : ROOT_CONTEXT;
      const span = tracer.startSpan('HTTP', { kind: SpanKind.SERVER }, context);
      const { traceId, spanId, traceFlags } = span.spanContext();
      exchange.trace = {
        id: traceId,
        traceparent: `00-${traceId}-${spanId}-0${traceFlags & 1}`,
        isContinued: parent !== null,
        end(ended) {
          if (span.isRecording()) describe(span, ended);
          span.end();
        },
      };
    },
    async close() {
      await new Promise<void>((resolve) => {
        const deadline = setTimeout(resolve, EXPORT_TIMEOUT);
        const done = (): void => {
          clearTimeout(deadline);
          resolve();
        };
        // `loggingOutages` has told of a failure. After one, other batches may still be on their way.
        provider
          .shutdown()
          .catch(() => exporter.shutdown())
          .then(done, done);
      });
      agent.destroy();
    },
  };
}

function describe(span: Span, exchange: Exchange): void {
  const { request, status, rule, refusal } = exchange;
  const method = METHODS.has(request.method) ? request.method : undefined;
  span.updateName(rule ? `${method ?? 'HTTP'} ${rule.path}` : (method ?? 'HTTP'));
  span.setAttributes({
    'http.request.method': method ?? '_OTHER',
    'http.request.method_original': method ? undefined : request.method,
    'http.response.status_code': status,
    'http.route': rule?.path,
    'url.scheme': request.scheme,
    'url.path': loggablePath(request.target),
    'server.address': request.host,
    'client.address': request.ip,
    'sallyport.request_id': request.id,
    'sallyport.outcome': exchange.outcome,
    'sallyport.chain': exchange.chain,
    'sallyport.rule': rule?.path,
    'sallyport.upstream': exchange.upstream,
    'sallyport.code': refusal?.code,
  });
  // By the code too, because a dialect may send any error with status 200.
  const meant = refusal ? ERRORS[refusal.code].status : status;
  if (meant < 500 && !exchange.upstreamBroke) return;
  span.setStatus({ code: SpanStatusCode.ERROR });
  span.setAttribute('error.type', meant < 500 ? 'upstream_broke' : String(meant));
}

/** Logs when exports begin to fail, and when they work again. */
function loggingOutages(exporter: SpanExporter, log: Log): SpanExporter {
  let wasFailing = false;
  return {
    shutdown: () => exporter.shutdown(),
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const isFailing = result.code !== ExportResultCode.SUCCESS;
        if (isFailing && !wasFailing)
          log.warn({ reason: messageOf(result.error) }, 'spans cannot be exported');
        if (wasFailing && !isFailing) log.info({}, 'spans are exported again');
        wasFailing = isFailing;
        done(result);
      }),
  };
}
