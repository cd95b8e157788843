using System.Net.Http.Json;
using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Requests under one overlay's path, as a peer in another language makes them.</summary>
internal sealed class PeerHttp(SiloCard silo, string overlay, string? token = null) : IDisposable
{
    private readonly HttpClient http = new() { BaseAddress = new Uri(silo.Http!) };

    public static object Body(string address, string? ticket = null) => new { metadata = new { address }, leaseSeconds = 600, ticket };

    /// <param name="request">The method and the path after the overlay's name, as in <c>PUT /nodes/a</c>.</param>
    public async Task<(int Status, JsonNode? Json)> Send(string request, string? ticket = null, object? body = null)
    {
        using var response = await Open(request, ticket, body);
        var isJson = response.Content.Headers.ContentType?.MediaType?.EndsWith("json", StringComparison.Ordinal) == true;
        return ((int)response.StatusCode, isJson ? await response.Content.ReadFromJsonAsync<JsonNode>(Token) : null);
    }

    public async Task<int> Status(string request, string? ticket = null, object? body = null) => (await Send(request, ticket, body)).Status;

    public async Task<JsonNode> Json(string request, string? ticket = null, object? body = null)
    {
        var (status, json) = await Send(request, ticket, body);
        Assert.True(status is 200 or 201, $"{request} gave {status}: {json}");
        return json!;
    }

    /// <returns>The ticket.</returns>
    public async Task<string> Join(string node, string address, string? ticket = null) =>
        (string)(await Json($"PUT /nodes/{node}", ticket, Body(address)))["ticket"]!;

    public async Task<string?> AddressOf(string node, string? ticket = null) =>
        (string?)(await Json($"GET /nodes/{node}", ticket))["metadata"]!["address"];

    public Task<HttpResponseMessage> Open(string request, string? ticket = null, object? body = null)
    {
        var parts = request.Split(' ');
        var message = new HttpRequestMessage(new HttpMethod(parts[0]), $"/v1/overlays/{overlay}{parts.ElementAtOrDefault(1)}")
        {
            Content = body is null ? null : JsonContent.Create(body),
            Headers = { Authorization = token is null ? null : new("Bearer", token) },
        };
        if (ticket is not null)
        {
            message.Headers.Add("Overlay-Ticket", ticket);
        }

        return http.SendAsync(message, HttpCompletionOption.ResponseHeadersRead, Token);
    }

    public void Dispose() => http.Dispose();
}
