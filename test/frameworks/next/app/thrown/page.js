import { connection } from 'next/server';
import { Suspense } from 'react';
import { readHeadline } from '../../newsroom.js';

export async function generateMetadata() {
  await connection();
  return { title: await readHeadline().catch(() => 'Untitled') };
}

async function Headline() {
  await connection();
  return <h1>{await readHeadline()}</h1>;
}

/** Sends its 200 before the headline's error is thrown. */
export default function Thrown() {
  return (
    <Suspense fallback="Loading">
      <Headline />
    </Suspense>
  );
}
