import { Suspense } from 'react';
import { Await } from 'react-router';
import { readHeadline } from './newsroom.js';

export function loader() {
  const headline = readHeadline().catch((error) => {
    globalThis.pageCache.markFailed();
    throw error;
  });
  return { headline };
}

export default function Streamed({ loaderData }) {
  return (
    <main>
      <Suspense fallback="Loading">
        <Await resolve={loaderData.headline} errorElement="unavailable">
          {(headline) => headline}
        </Await>
      </Suspense>
    </main>
  );
}
