import { redirect } from 'next/navigation';
import { saveHeadline } from '../../newsroom.js';

async function save(form) {
  'use server';
  await saveHeadline(form.get('headline'));
  await globalThis.pageCache?.purge({ url: '/news' });
  redirect('/news');
}

export default function Edit() {
  return (
    <form action={save}>
      <input name="headline" />
      <button type="submit">Save</button>
    </form>
  );
}
