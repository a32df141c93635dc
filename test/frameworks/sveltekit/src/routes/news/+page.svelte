<script>
import { enhance } from '$app/forms';

const { data } = $props();
</script>

<h1 id="headline">{data.headline}</h1>
<a href="/">Home</a>
<form method="POST" use:enhance>
  <input name="headline" />
  <button type="submit">Save</button>
</form>
