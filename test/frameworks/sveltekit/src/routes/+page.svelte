<script>
import { afterNavigate } from '$app/navigation';

afterNavigate(() => document.body.setAttribute('data-ready', ''));
</script>

<a href="/news">News</a>
