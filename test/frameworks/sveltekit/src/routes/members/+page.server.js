import { redirect } from '@sveltejs/kit';

export const load = ({ cookies }) => ({ name: cookies.get('session') ?? redirect(303, '/') });
