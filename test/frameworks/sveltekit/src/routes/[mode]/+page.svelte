<script>
const { data } = $props();
</script>

{#await data.headline then headline}{headline}{:catch}unavailable{/await}
