// What a code block in the docs may use without declaring it. A block's own declaration comes first.
import type { Server } from 'node:http';
import type Router from '@koa/router';
import type { Express, RequestHandler } from 'express';
import type { Cache } from 'stillwarm';

export declare const cache: Cache;
export declare const server: Server;

export declare const app: Express;
export declare const auth: RequestHandler;
export declare const show: RequestHandler;

export declare const router: Router;

export declare const AppModule: new () => object;
export declare const AuthGuard: new () => object;

export declare const typeDefs: string;
export declare const resolvers: Record<string, Record<string, () => unknown>>;

export declare const loadProduct: (id: number) => Promise<{ name: string }>;
