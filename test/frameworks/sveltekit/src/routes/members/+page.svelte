<script>
const { data } = $props();
</script>

<p>Hello {data.name}</p>
