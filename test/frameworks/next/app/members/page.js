import { cookies } from 'next/headers';
import { redirect } from 'next/navigation';

export default async function Members() {
  const name = (await cookies()).get('session')?.value;
  if (!name) redirect('/');
  return <p>Hello {name}</p>;
}
